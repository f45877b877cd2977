#include "drivers/rss.hpp"

#include <rte_ethdev.h>
#include <rte_thash.h>

#include <array>
#include <cstring>

namespace headway::drivers {
namespace {

constexpr std::size_t longest_tuple = 9;  // in 32-bit words: IPv6's

std::vector<std::uint8_t> read_key(std::uint16_t port_id, std::uint8_t size) {
  std::vector<std::uint8_t> key(UINT8_MAX);  // some drivers do not look at the length
  rte_eth_rss_conf conf{};
  conf.rss_key = key.data();
  conf.rss_key_len = size;
  key.resize(rte_eth_dev_rss_hash_conf_get(port_id, &conf) == 0 ? size : 0);
  return key;
}

std::vector<std::uint16_t> read_table(std::uint16_t port_id, std::uint16_t size) {
  constexpr std::size_t group_size = RTE_ETH_RETA_GROUP_SIZE;
  std::vector<rte_eth_rss_reta_entry64> groups((size + group_size - 1) / group_size);
  for (rte_eth_rss_reta_entry64& group : groups) group.mask = UINT64_MAX;
  if (size == 0 || rte_eth_dev_rss_reta_query(port_id, groups.data(), size) != 0) return {};
  std::vector<std::uint16_t> table(size);
  for (std::size_t i = 0; i < size; ++i) table[i] = groups[i / group_size].reta[i % group_size];
  return table;
}

}  // namespace

std::optional<std::uint16_t> RssMap::queue_of(const RssTuple& tuple) const {
  // The hash reads one word of the key past the end of its input.
  if (table.empty() || key.size() < (longest_tuple + 1) * sizeof(std::uint32_t)) return std::nullopt;

  std::array<std::uint32_t, longest_tuple> words{};
  std::uint32_t count = 0;
  for (const std::span<const std::uint8_t> address : {tuple.source, tuple.destination}) {
    for (std::size_t i = 0; i < address.size(); i += sizeof(std::uint32_t)) {
      rte_be32_t word = 0;
      std::memcpy(&word, &address[i], sizeof word);
      words[count++] = rte_be_to_cpu_32(word);
    }
  }
  words[count++] = std::uint32_t{tuple.source_port} << 16U | tuple.destination_port;
  return table[rte_softrss(words.data(), count, key.data()) % table.size()];
}

RssMap read_rss_map(std::uint16_t port_id) {
  rte_eth_dev_info info{};
  if (rte_eth_dev_info_get(port_id, &info) != 0) return {};
  return {.key = read_key(port_id, info.hash_key_size), .table = read_table(port_id, info.reta_size)};
}

}  // namespace headway::drivers
