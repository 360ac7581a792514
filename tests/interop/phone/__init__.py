"""Cells and phones, over kernel SCTP. They share no code with the gateway, so none of its mistakes."""
