"""Blackjack, between a gambler and a croupier."""
