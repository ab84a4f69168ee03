"""What the sectors take from T/CSES 144-2024 城市大气污染源排放清单编制技术指南, "the guide"."""
