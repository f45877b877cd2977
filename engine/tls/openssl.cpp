#include "engine/tls/openssl.hpp"

#include <fmt/core.h>
#include <malloc.h>
#include <openssl/err.h>

#include <cstdlib>
#include <cstring>
#include <stdexcept>

namespace headway::tls {
namespace {

void* take_block(std::size_t size, const char* /*file*/, int /*line*/) {
  return size == 0 ? nullptr : std::malloc(size);
}

void wipe_block(void* block, const char* /*file*/, int /*line*/) {
  if (block == nullptr) return;
  explicit_bzero(block, malloc_usable_size(block));
  std::free(block);
}

// realloc() would leave the old bytes behind.
void* resize_block(void* block, std::size_t size, const char* file, int line) {
  void* resized = take_block(size, file, line);
  if (block == nullptr || (resized == nullptr && size != 0)) return resized;
  if (resized != nullptr) std::memcpy(resized, block, std::min(size, malloc_usable_size(block)));
  wipe_block(block, file, line);
  return resized;
}

// OpenSSL takes an allocator only before its first allocation, so this cannot wait for main().
const bool allocator_installed = CRYPTO_set_mem_functions(take_block, resize_block, wipe_block) == 1;

}  // namespace

void insist(bool succeeded, std::string_view action) {
  if (succeeded) return;
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  ERR_clear_error();
  throw std::runtime_error{
      fmt::format("OpenSSL cannot {}: {}", action, reason != nullptr ? reason : "no reason given")};
}

bool openssl_wipes_memory() {
  return allocator_installed;
}

}  // namespace headway::tls
