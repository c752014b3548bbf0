"""One file for each way of running a toolkit.

Each has a function ``solve(problem, setting)`` from a `StandardForm` to an `Answer`. It imports its
toolkit when it is called, so that this folder can be checked without the extra `toolkits`.
"""
