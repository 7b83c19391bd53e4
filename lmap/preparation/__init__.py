"""Records as every product gets them: read, matched to any atlas, and screened."""
