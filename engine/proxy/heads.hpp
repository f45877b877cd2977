// The text of the heads that the service sends to workers. Pure functions, but for send_page().
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/cache/cache_status.hpp"
#include "engine/cache/conditions.hpp"
#include "engine/origin/upstream.hpp"
#include "engine/proxy/downstream.hpp"
#include "engine/proxy/response.hpp"

namespace headway::proxy {

// As a Piece has it.
std::string head_text(const cache::ResponseHead& head);

struct Head {
  std::uint16_t status = 0;
  std::string text;
  Extent extent = Extent::none;
  ByteRange body;  // the part of the response's body that follows
};

// What of a request is ours to apply to a 200. Conditions that the origin has judged are not judged again.
enum class Ours : std::uint8_t { nothing, range, conditions_and_range };

// How one client is to get a response.
struct Presentation {
  cache::CacheStatus status;
  // If it was fetched for another request. Only the fields that may be stored are then sent.
  std::optional<cache::Seconds> age;
  Ours ours = Ours::conditions_and_range;
};

Head head_for(const Request& request, const Response& response, const Presentation& presentation, cache::WallTime now);

// A short response of our own, from its head to its end.
void send_page(Downstream& downstream, std::uint16_t status, std::string_view cache_status, cache::WallTime now);

// A token for Cache-Status's detail.
std::string_view detail_of(origin::Failure failure);

}  // namespace headway::proxy
