"""The sentences about rules and results that the command and the pages share, and the mails to voters."""
