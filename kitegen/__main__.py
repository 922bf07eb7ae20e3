from kitegen.cli import main

main(prog_name="kitegen")
