"""The methods that oaopf is measured against. All are built on CasADi's Ipopt."""
