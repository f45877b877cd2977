// Reads, in one pass, the kind of head that nearly every client sends. It refuses nothing: whatever it does not take is
// for HeadScanner and llhttp to judge. A pure function: any thread may call it.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "engine/http/bounds.hpp"
#include "engine/http/v1/head.hpp"

namespace headway::http {

// A usual head is whole and within the limits. It is an HTTP/1.1 GET or HEAD of a path, with one Host, and with no
// field that announces content or asks for more of the connection than to keep or close it. Each field is a name that
// starts with a letter, a colon, one space and a value in printable ASCII.
//
// If `input` starts with one, returns its size and sets `head` just as HeadParser::parse() would, with its fields in
// `room`. Otherwise returns zero, and leaves nothing of use in either.
std::size_t read_usual_head(std::string_view input, const Limits& limits, std::span<Field, max_fields> room,
                            Head& head);

// If `input` starts as a usual head does, with Host for its first field, returns the size of those two lines and sets
// the request's method, target, path, authority and host. Otherwise returns zero. It applies no limit.
std::size_t read_usual_opening(std::string_view input, Head& head);

}  // namespace headway::http
