from vmargo.cli import main

main()
