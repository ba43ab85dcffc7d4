"""What is shown. Only `charts` and `viewer` call Streamlit."""
