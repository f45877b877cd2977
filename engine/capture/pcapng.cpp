#include "engine/capture/pcapng.hpp"

#include <array>
#include <cstring>

namespace headway::capture {
namespace {

// The draft's own names.
constexpr std::uint32_t section_header_block = 0x0a0d'0d0a;
constexpr std::uint32_t interface_description_block = 1;
constexpr std::uint32_t interface_statistics_block = 5;
constexpr std::uint32_t enhanced_packet_block = 6;
constexpr std::uint32_t byte_order_magic = 0x1a2b'3c4d;
constexpr std::uint16_t linktype_ethernet = 1;

constexpr std::uint16_t opt_endofopt = 0;
constexpr std::uint16_t opt_comment = 1;
constexpr std::uint16_t shb_userappl = 4;
constexpr std::uint16_t if_name = 2;
constexpr std::uint16_t if_description = 3;
constexpr std::uint16_t if_tsresol = 9;
constexpr std::uint16_t if_filter = 11;
constexpr std::uint16_t epb_flags = 2;
constexpr std::uint16_t epb_dropcount = 4;
constexpr std::uint16_t isb_starttime = 2;
constexpr std::uint16_t isb_endtime = 3;
constexpr std::uint16_t isb_ifdrop = 5;
constexpr std::uint16_t isb_filteraccept = 6;
constexpr std::uint16_t isb_usrdeliv = 8;

// The upper half comes first, whatever the byte order.
std::array<std::uint32_t, 2> timestamp(WallTime time) {
  const auto nanoseconds = static_cast<std::uint64_t>(time.time_since_epoch().count());
  return {static_cast<std::uint32_t>(nanoseconds >> 32U), static_cast<std::uint32_t>(nanoseconds)};
}

template <typename Value>
std::string_view bytes_of(const Value& value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

}  // namespace

template <typename Value>
void Pcapng::put(const Value& value) {
  bytes_ += bytes_of(value);
}

template <typename Value>
void Pcapng::put_option(std::uint16_t code, const Value& value) {
  put_text_option(code, bytes_of(value));
}

void Pcapng::put_text_option(std::uint16_t code, std::string_view text) {
  text = text.substr(0, UINT16_MAX);
  put(code);
  put(static_cast<std::uint16_t>(text.size()));
  put_padded(text);
}

void Pcapng::put_padded(std::string_view bytes) {
  bytes_ += bytes;
  bytes_.append((4 - (bytes.size() % 4)) % 4, '\0');
}

void Pcapng::begin_block(std::uint32_t type) {
  block_start_ = bytes_.size();
  put(type);
  put(std::uint32_t{0});  // its length, once that is known
}

void Pcapng::end_block() {
  put_text_option(opt_endofopt, "");
  const auto length = static_cast<std::uint32_t>(bytes_.size() + sizeof(std::uint32_t) - block_start_);
  put(length);
  std::memcpy(&bytes_[block_start_ + sizeof(std::uint32_t)], &length, sizeof length);
}

Pcapng::Pcapng() {
  begin_block(section_header_block);
  put(byte_order_magic);
  put(std::array<std::uint16_t, 2>{1, 0});  // the format's version
  put(std::int64_t{-1});                    // the section's length is not given
  put_text_option(shb_userappl, "headway");
  end_block();
}

void Pcapng::add_interface(std::string_view name, std::string_view description, std::uint32_t snaplen,
                           const std::string& filter) {
  begin_block(interface_description_block);
  put(linktype_ethernet);
  put(std::uint16_t{0});
  put(snaplen);
  put_text_option(if_name, name);
  put_text_option(if_description, description);
  put_option(if_tsresol, std::uint8_t{9});
  if (!filter.empty()) put_text_option(if_filter, '\0' + filter);  // type 0 is libpcap's syntax
  end_block();
}

void Pcapng::add_packet(std::uint32_t interface, WallTime time, const Record& record, std::uint64_t dropped_before) {
  begin_block(enhanced_packet_block);
  put(interface);
  put(timestamp(time));
  put(record.captured);
  put(record.length);
  put_padded({reinterpret_cast<const char*>(record.bytes().data()), record.captured});
  put_option(epb_flags, record.direction == drivers::Direction::in ? 1U : 2U);
  if (dropped_before != 0) put_option(epb_dropcount, dropped_before);
  if (record.segment_size != 0) {
    put_text_option(opt_comment, "the device cuts this into segments of " + std::to_string(record.segment_size));
  } else if (record.lacks_checksums) {
    put_text_option(opt_comment, "the device fills in checksums");
  }
  end_block();
}

// isb_osdrop would be nearer the truth, but isb_ifdrop is the count that Wireshark shows.
void Pcapng::add_statistics(std::uint32_t interface, WallTime start, WallTime end, Tally tally) {
  begin_block(interface_statistics_block);
  put(interface);
  put(timestamp(end));
  put_option(isb_starttime, timestamp(start));
  put_option(isb_endtime, timestamp(end));
  put_option(isb_filteraccept, tally.captured + tally.dropped);
  put_option(isb_ifdrop, tally.dropped);
  put_option(isb_usrdeliv, tally.captured);
  end_block();
}

}  // namespace headway::capture
