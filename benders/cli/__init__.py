"""The command line: arguments in, text out. Heavy modules are imported late, so that help is instant."""
