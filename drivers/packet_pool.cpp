#include "drivers/packet_pool.hpp"

#include <rte_ether.h>
#include <rte_malloc.h>
#include <rte_mbuf_pool_ops.h>

#include <algorithm>
#include <atomic>
#include <string>

#include "drivers/heap.hpp"

namespace headway::drivers {
namespace {

constexpr std::size_t page_size = 4096;

// Every buffer has room for the count that Packet::attach() needs.
constexpr std::uint16_t private_size = RTE_ALIGN_CEIL(sizeof(rte_mbuf_ext_shared_info), RTE_CACHE_LINE_SIZE);

std::uint16_t buffer_size(const PoolOptions& options) {
  return options.data_room == 0 ? 0 : static_cast<std::uint16_t>(RTE_PKTMBUF_HEADROOM + options.data_room);
}

std::uint32_t element_size(const PoolOptions& options) {
  return std::uint32_t{sizeof(rte_mbuf)} + private_size + buffer_size(options);
}

std::size_t buffers_size(const PoolOptions& options) {
  return std::size_t{options.packets} * rte_mempool_calc_obj_size(element_size(options), 0, nullptr);
}

// DPDK keeps each buffer within a page. With small pages that wastes half of the memory, puts every buffer's header in
// the same cache sets, and leaves buffers outside the area that af_xdp gives the kernel. Where devices see virtual
// addresses there is no need for it, so the buffers lie end to end in one piece.
bool populate_in_one_piece(rte_mempool* pool, const PoolOptions& options) {
  const std::size_t size = buffers_size(options) + page_size;
  auto* memory = static_cast<char*>(allocate_from_heap("packet buffers", size, page_size, options.numa_node));
  const auto release = [](rte_mempool_memhdr* /*header*/, void* opaque) { rte_free(opaque); };
  rte_mempool_populate_iova(pool, memory, reinterpret_cast<rte_iova_t>(memory), size, release, memory);
  return pool->populated_size == pool->size;
}

rte_mempool* create_empty(const PoolOptions& options, unsigned flags) {
  static std::atomic<unsigned> serial{0};
  const std::string name = "packets" + std::to_string(serial++);
  // Small enough that what other cores keep in their caches cannot starve the pool's own worker.
  const unsigned cache = std::min<unsigned>(RTE_MEMPOOL_CACHE_MAX_SIZE, options.packets / 32);
  const auto create_on = [&](int node) {
    return rte_mempool_create_empty(name.c_str(), options.packets, element_size(options), cache,
                                    sizeof(rte_pktmbuf_pool_private), node, flags);
  };
  rte_mempool* pool = create_on(options.numa_node);
  return pool != nullptr ? pool : create_on(SOCKET_ID_ANY);
}

}  // namespace

// NICs round their buffer size down to whole KiB; af_xdp keeps 256 bytes in front of the frame, and af_packet fewer.
std::uint16_t data_room_for(std::uint16_t mtu) {
  constexpr unsigned beyond_mtu = 256 + RTE_ETHER_HDR_LEN + (2 * RTE_VLAN_HLEN) + RTE_ETHER_CRC_LEN;
  constexpr unsigned kibibyte = 1024;
  const unsigned kibibytes = (mtu + beyond_mtu + kibibyte - 1) / kibibyte;
  return static_cast<std::uint16_t>(std::clamp(kibibytes, 2U, 63U) * kibibyte);
}

std::size_t memory_for(const PoolOptions& options) {
  const std::size_t caches = sizeof(rte_mempool_cache) * RTE_MAX_LCORE;
  const std::size_t free_list = 2 * sizeof(void*) * options.packets;
  const std::size_t page_ends = buffers_size(options) / 32;
  return buffers_size(options) + page_ends + caches + free_list + (4 * page_size);
}

PacketPool::PacketPool(const Eal& /*eal*/, const PoolOptions& options) : pool_(nullptr, rte_mempool_free) {
  const bool one_piece = rte_eal_iova_mode() == RTE_IOVA_VA;
  pool_.reset(create_empty(options, one_piece ? RTE_MEMPOOL_F_NO_IOVA_CONTIG : 0));
  rte_mempool* pool = pool_.get();
  if (pool == nullptr || rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), nullptr) != 0) {
    throw_out_of_memory("packet buffers", memory_for(options));
  }
  rte_pktmbuf_pool_private layout{.mbuf_data_room_size = buffer_size(options), .mbuf_priv_size = private_size};
  rte_pktmbuf_pool_init(pool, &layout);
  const bool populated = one_piece ? populate_in_one_piece(pool, options) : rte_mempool_populate_default(pool) >= 0;
  if (!populated) throw_out_of_memory("packet buffers", memory_for(options));
  rte_mempool_obj_iter(pool, rte_pktmbuf_init, nullptr);
}

}  // namespace headway::drivers
