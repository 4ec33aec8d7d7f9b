EXAMPLE=""
def pep() -> None: pass
