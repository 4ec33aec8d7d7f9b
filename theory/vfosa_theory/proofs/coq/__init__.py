"""Statements and certificates as Coq sources. Coq checks them anew, so nothing here is trusted but the printer."""
