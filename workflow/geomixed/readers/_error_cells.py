"""What spreadsheets show for a formula that failed, and write so into a CSV."""

import re

NOT_AVAILABLE = "#N/A"  # their own word for a missing value
# Such as #REF!, #DIV/0! and #NAME?, also in other languages; ### is a number too wide to show.
ERROR = re.compile(r"#[¡¿]?[^\W\d]+(/0)?[!?]|#(NV|N/[BD]|I/T|GETTING_DATA)|#{3,}")
ERROR_PROBLEM = "is a spreadsheet's error. Mend its formula, or leave the cell empty"
