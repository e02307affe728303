"""What `asynchronous=True` gains when evaluations differ in length."""
