"""Reading files as people save them. Nothing here knows what a study is."""
