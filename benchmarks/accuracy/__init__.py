"""The figures of docs/accuracy.md. The tests hold some of them to limits."""
