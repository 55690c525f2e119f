VERSION = "0.1.0"  # as in package.xml
