"""The HTML report: one offline page that shows what each stage did to a frame."""
