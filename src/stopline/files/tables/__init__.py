"""Tables as people save them: from lines to rows, a header, and columns of numbers."""
