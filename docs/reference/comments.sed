# Makes each comment one that Doxygen reads. The first describes the file.
1s|^// |/// @file\n/// |
s|^( *)//( \|$)|\1///\2|
/^\/\/\/ cbindgen writes/d
