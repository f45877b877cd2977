// How TCP's options are laid out (RFC 9293 §3.2, RFC 2018, RFC 7323). Private to the parser and the writer.
#pragma once

#include <bit>
#include <cstdint>

#include "engine/wire/byte_order.hpp"
#include "engine/wire/drop.hpp"
#include "engine/wire/tcp_header.hpp"

namespace headway::wire::tcp_option {

inline constexpr std::uint8_t end_of_list = 0;
inline constexpr std::uint8_t no_operation = 1;
inline constexpr std::uint8_t mss = 2;
inline constexpr std::uint8_t window_scale = 3;
inline constexpr std::uint8_t sack_permitted = 4;
inline constexpr std::uint8_t sack = 5;
inline constexpr std::uint8_t timestamps = 8;

inline constexpr std::uint8_t mss_length = 4;
inline constexpr std::uint8_t window_scale_length = 3;
inline constexpr std::uint8_t sack_permitted_length = 2;
inline constexpr std::uint8_t sack_block_length = 8;
inline constexpr std::uint8_t timestamps_length = 10;

// Four bytes in the order of the wire, as a number.
constexpr std::uint32_t word(std::uint32_t first, std::uint32_t second, std::uint32_t third, std::uint32_t fourth) {
  return first << 24U | second << 16U | third << 8U | fourth;
}

// RFC 7323 appendix A: how nearly every stack begins the options of a segment that is not a SYN.
inline constexpr std::uint32_t aligned_timestamps = word(no_operation, no_operation, timestamps, timestamps_length);

// Both values go into place as one word, since that is how a copy of them is read.
inline Timestamps read_timestamps(const std::uint8_t* values) {
  return std::bit_cast<Timestamps>(std::rotl(swap64(load<std::uint64_t>(values)), 32));
}

// Sets in `header` each option that is there.
Verdict read_all(ByteView options, TcpHeader& header);

}  // namespace headway::wire::tcp_option
