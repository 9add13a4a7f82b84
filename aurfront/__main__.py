"""``python -m aurfront`` runs the command line."""

from aurfront.cli.main import main

if __name__ == "__main__":
    main()
