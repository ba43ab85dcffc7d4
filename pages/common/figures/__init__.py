"""Plotly figures, as plain dictionaries. Nothing here calls Streamlit."""
