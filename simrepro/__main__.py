from simrepro.cli import main

main()
