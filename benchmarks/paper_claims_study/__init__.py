"""The claims, measurements and figures of paper_claims.py."""
