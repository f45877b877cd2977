// Second opinions on where a request ends: a plain reading of RFC 9112's grammar, which shares no code with the edge,
// and llhttp with none of the edge's own checks around it.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/proxy/downstream.hpp"

namespace headway::fuzz {

struct Message {
  std::string method;
  std::string target;
  std::vector<std::pair<std::string, std::string>> fields;
  std::optional<std::string> content;  // absent if it is malformed or unfinished
  std::string_view text;               // all of it, if it has content
};

// Takes a request off the front of `stream`. Nothing unless its head is whole and sound, and its length unambiguous.
std::optional<Message> take_request(std::string_view& stream);

// llhttp finds the same content and the same end.
void expect_llhttp_agrees(const Message& request);

// What an origin would be sent for this order is exactly one request, with this content.
void expect_one_request_for_origin(const proxy::Request& order, const std::string& content);

}  // namespace headway::fuzz
