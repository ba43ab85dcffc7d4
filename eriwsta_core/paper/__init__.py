"""The paper's tables (`printed`), a second reading (`columns`), its experiment (`study`) and its `claims`."""
