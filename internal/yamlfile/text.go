package yamlfile

// Text returns any text file as UTF-8 with LF line endings and no byte-order mark.
func Text(data []byte) ([]byte, error) {
	text, _, err := toUTF8(data)
	return text, err
}
