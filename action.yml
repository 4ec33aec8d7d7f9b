name: vfosa gate
description: Test whether an implementation of VFOSA, of an estimator or of a resolvent is the paper's.
inputs:
  command:
    description: The candidate, as words for a shell to split, such as "python solver.py".
    required: true
  args:
    description: Further flags of vfosa gate, such as "--estimator sarah --part estimator".
    default: --strict
  seed:
    description: The seed of all problems. By default each run has a new one.
    default: ${{ github.run_number }}
  junit:
    description: Where to write the verdicts as JUnit XML.
    default: vfosa-gate.xml
runs:
  using: composite
  steps:
    - id: python
      uses: actions/setup-python@v5
      with:
        python-version: "3.11"
        update-environment: false
    - name: Install vfosa in an environment of its own, and run the gate
      shell: bash
      # Inputs reach the script as variables, so that the shell never runs their text.
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
        VFOSA_SOURCE: ${{ github.action_path }}
        GATE_COMMAND: ${{ inputs.command }}
        GATE_ARGS: ${{ inputs.args }}
        GATE_SEED: ${{ inputs.seed }}
        GATE_JUNIT: ${{ inputs.junit }}
      run: |
        "$PYTHON" -m venv "$RUNNER_TEMP/vfosa"
        python="$(ls "$RUNNER_TEMP"/vfosa/{bin/python,Scripts/python.exe} 2> /dev/null || true)"
        "$python" -m pip install --quiet "$VFOSA_SOURCE"
        "$python" -c '
        import os, shlex
        from vfosa_reports.cli import main
        args, command, seed, junit = (os.environ["GATE_" + name] for name in ("ARGS", "COMMAND", "SEED", "JUNIT"))
        main(["gate", "--seed", seed, "--junit", junit, *shlex.split(args), "--", *shlex.split(command)])
        '
