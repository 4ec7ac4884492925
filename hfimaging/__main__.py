from hfimaging.cli import app

app(prog_name="hfimaging")
