"""What particular programs mean by a table. Each dialect works on what the common table reader found."""
