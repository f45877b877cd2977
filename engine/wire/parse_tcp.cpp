#include <bit>
#include <cstddef>
#include <cstdint>

#include "engine/wire/byte_order.hpp"
#include "engine/wire/checksum.hpp"
#include "engine/wire/parse.hpp"
#include "engine/wire/tcp_options.hpp"

namespace headway::wire {
namespace {

// Both values go into place as one word, since that is how a copy of them is read.
Timestamps read_timestamps(const std::uint8_t* values) {
  return std::bit_cast<Timestamps>(std::rotl(swap64(load<std::uint64_t>(values)), 32));
}

// RFC 2018 §3.
void read_sack(ByteView blocks, SackBlocks& sack) {
  for (; !blocks.empty(); blocks = blocks.subspan(tcp_option::sack_block_length)) {
    sack.push_back({.left = Seq{load_be32(blocks.data())}, .right = Seq{load_be32(&blocks[4])}});
  }
}

// An option that we do not know is ignored (RFC 9293 §3.1, MUST-6), and so is one whose length is not its kind's.
void read_option(ByteView option, TcpHeader& header) {
  const std::uint8_t kind = option[0];
  if (kind == tcp_option::mss && option.size() == tcp_option::mss_length) {
    header.mss = load_be16(&option[2]);
  } else if (kind == tcp_option::window_scale && option.size() == tcp_option::window_scale_length) {
    header.window_scale = option[2];
  } else if (kind == tcp_option::timestamps && option.size() == tcp_option::timestamps_length) {
    header.timestamps = read_timestamps(&option[2]);
  } else if (kind == tcp_option::sack_permitted && option.size() == tcp_option::sack_permitted_length) {
    header.sack_permitted = true;
  } else if (kind == tcp_option::sack && option.size() % tcp_option::sack_block_length == 2) {
    read_sack(option.subspan(2), header.sack);
  }
}

// RFC 9293 §3.1: an option may begin at any byte (MUST-64), and its length may be impossible (MUST-7). Nothing after
// such a length can be read, so the segment is dropped.
[[gnu::noinline]] Verdict read_options(ByteView options, TcpHeader& header) {
  while (!options.empty() && options[0] != tcp_option::end_of_list) {
    if (options[0] == tcp_option::no_operation) {
      options = options.subspan(1);
      continue;
    }
    if (options.size() < 2 || options[1] < 2 || options[1] > options.size()) return Drop::bad_tcp_option;
    read_option(options.first(options[1]), header);
    options = options.subspan(options[1]);
  }
  return accepted;
}

}  // namespace

Verdict parse_tcp(const Packet& packet, Verified verified, TcpHeader& header, ByteView& data) {
  const ByteView bytes = packet.payload;
  if (bytes.size() < min_tcp_header_size) return Drop::truncated;
  if (!verified.transport && !(pseudo_header_sum(packet, Protocol::tcp, size_of(bytes)) + sum(bytes)).valid()) {
    return Drop::bad_tcp_checksum;
  }
  const std::size_t header_size = (std::size_t{bytes[12]} >> 4U) * 4;
  if (header_size < min_tcp_header_size || header_size > bytes.size()) return Drop::bad_tcp_header;

  header.source_port = load_be16(bytes.data());
  header.destination_port = load_be16(&bytes[2]);
  header.seq = Seq{load_be32(&bytes[4])};
  header.ack = Seq{load_be32(&bytes[8])};
  header.flags = static_cast<TcpFlags>(bytes[13]);
  header.window = load_be16(&bytes[14]);
  header.mss = std::nullopt;
  header.window_scale = std::nullopt;
  header.sack_permitted = false;
  header.sack.clear();
  data = bytes.subspan(header_size);

  const ByteView options = bytes.subspan(min_tcp_header_size, header_size - min_tcp_header_size);
  if (size_of(options) == timestamps_size && load_be32(options.data()) == tcp_option::aligned_timestamps) {
    header.timestamps = read_timestamps(&options[4]);
    return accepted;
  }
  header.timestamps = std::nullopt;
  return options.empty() ? accepted : read_options(options, header);
}

}  // namespace headway::wire
