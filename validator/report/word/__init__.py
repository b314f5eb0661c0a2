"""report.docx: the HTML report as an editable Word document."""
