"""Checks by running: the VR property, the rates, audits of the constants, and worst cases."""
