from altplan_services.cli import main

main(prog_name="altplan")
