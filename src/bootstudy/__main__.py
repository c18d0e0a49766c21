"""`python -m bootstudy` is the `bootstudy` command."""

from bootstudy.cli.process import main

if __name__ == "__main__":
    main()
