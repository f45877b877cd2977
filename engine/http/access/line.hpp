// An entry as a line of the access log. Whatever the client sent, a line is printable ASCII. Any thread may call it.
#pragma once

#include <string>

#include "engine/http/access/entry.hpp"
#include "engine/http/access/settings.hpp"

namespace headway::http::access {

// With its newline.
void append_line(const Entry& entry, Format format, std::string& out);

}  // namespace headway::http::access
