"""The stage graph, its executor, and the pipeline that joins the three paths."""
