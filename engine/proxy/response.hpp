// A response as the service handles it, whether it is from the store or is still arriving. The body lies elsewhere.
#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>

#include "engine/cache/store.hpp"
#include "engine/cache/stored_response.hpp"
#include "engine/cache/validation.hpp"

namespace headway::proxy {

using cache::ByteRange;
using cache::chunk_size;

// The end of a range that runs to the end of a body whose size is not known.
inline constexpr std::uint64_t open_end = std::numeric_limits<std::uint64_t>::max();

constexpr std::uint64_t chunk_start(std::uint64_t position) {
  return position / chunk_size * chunk_size;
}

constexpr std::uint64_t chunks_in(std::uint64_t size) {
  return size / chunk_size + (size % chunk_size != 0 ? 1 : 0);
}

// Bytes that stay as they are while `keeper` lives.
struct SharedBytes {
  ByteView bytes;
  std::shared_ptr<const void> keeper;
};

struct Response {
  [[nodiscard]] cache::ResponseHead head() const { return {status, reason, fields.view()}; }

  // RFC 9111 §3.4: the value of If-Range with which any part of the body can be had again, if there is one.
  [[nodiscard]] std::optional<std::string_view> range_validator() const {
    return status == 200 && size ? cache::strong_validator(fields.view(), received) : std::nullopt;
  }

  [[nodiscard]] bool has_inline_body() const { return entry && cache::StoredResponse::in(**entry).has_inline_body(); }
  [[nodiscard]] ByteView inline_body() const { return cache::StoredResponse::in(**entry).inline_body(); }
  [[nodiscard]] bool stored_whole() const { return has_inline_body() || (entry && (*entry)->whole()); }

  std::uint16_t status = 0;  // 200 for a part that the service asked for
  std::string reason;
  cache::FieldList fields;
  cache::WallTime received;
  cache::Freshness freshness;
  std::optional<std::uint64_t> size;  // of the whole body, once that is known
  std::uint64_t version = 0;          // the same for two responses only if their bodies are
  // The stored response that this is, or that it renews.
  std::shared_ptr<const cache::Hold> entry;
};

}  // namespace headway::proxy
