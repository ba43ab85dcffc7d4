"""The paper's experiment repeated (`study`), its tables (`printed`) and its claims tested (`claims`)."""
