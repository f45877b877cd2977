// The blocks of a pcapng file (draft-ietf-opsawg-pcapng), in this machine's byte order. libpcap reads the format, and
// cannot write it. One thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "engine/capture/ring.hpp"
#include "engine/capture/timeline.hpp"

namespace headway::capture {

struct Tally {
  std::uint64_t captured = 0;
  std::uint64_t dropped = 0;
};

// Begins with the section's header. Interfaces are numbered from 0, as they are added.
class Pcapng {
 public:
  Pcapng();

  void add_interface(std::string_view name, std::string_view description, std::uint32_t snaplen,
                     const std::string& filter);
  void add_packet(std::uint32_t interface, WallTime time, const Record& record, std::uint64_t dropped_before);
  void add_statistics(std::uint32_t interface, WallTime start, WallTime end, Tally tally);

  // Whole blocks, since the last clear().
  [[nodiscard]] std::string_view bytes() const { return bytes_; }
  void clear() { bytes_.clear(); }

 private:
  template <typename Value>
  void put(const Value& value);
  template <typename Value>
  void put_option(std::uint16_t code, const Value& value);
  void put_text_option(std::uint16_t code, std::string_view text);
  void put_padded(std::string_view bytes);
  void begin_block(std::uint32_t type);
  void end_block();

  std::string bytes_;
  std::size_t block_start_ = 0;
};

}  // namespace headway::capture
