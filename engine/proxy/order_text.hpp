// How an order's text lies at the start of a line's buffer: the number of fields, then each string after its length.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "engine/proxy/order.hpp"

namespace headway::proxy {

using TextSize = std::uint16_t;

template <typename Visitor>
void for_each_text(const Order& order, Visitor visit) {
  for (const std::string_view text : {order.method, order.authority, order.target, order.version}) visit(text);
  for (const cache::Field& field : order.fields) {
    visit(field.name);
    visit(field.value);
  }
}

inline std::size_t packed_size(const Order& order) {
  std::size_t size = sizeof(TextSize);
  for_each_text(order, [&](std::string_view text) { size += sizeof(TextSize) + text.size(); });
  return size;
}

// There must be room for packed_size(), which must be 64 KiB at most.
inline void pack(const Order& order, char* out) {
  const auto put_size = [&](std::size_t size) {
    const auto narrow = static_cast<TextSize>(size);
    std::memcpy(out, &narrow, sizeof narrow);
    out += sizeof narrow;
  };
  put_size(order.fields.size());
  for_each_text(order, [&](std::string_view text) {
    put_size(text.size());
    out = std::ranges::copy(text, out).out;
  });
}

class Unpacker {
 public:
  explicit Unpacker(const char* start) : start_(start), at_(start) {}

  std::size_t size() {
    TextSize size = 0;
    std::memcpy(&size, at_, sizeof size);
    at_ += sizeof size;
    return size;
  }

  std::string_view text() {
    const std::size_t length = size();
    at_ += length;
    return {at_ - length, length};
  }

  [[nodiscard]] std::size_t used() const { return static_cast<std::size_t>(at_ - start_); }

 private:
  const char* start_;
  const char* at_;
};

}  // namespace headway::proxy
