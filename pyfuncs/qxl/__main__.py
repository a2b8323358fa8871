from qxl.hosts.cli import main

main()
