"""Why a committee won: support, margins, a proportionality audit, and other rules beside it."""
