# Every way to reach memory. rdi points to it. Later addresses depend on earlier results.
    mov $3, %r12d
again:
    mov %r12, %rbx
    shl $8, %rbx
    add %rdi, %rbx
    movb $1, (%rbx); movw $2, 2(%rbx); movl $3, 4(%rbx); movq %r12, 8(%rbx)
    movzbl (%rbx), %eax; movswq 2(%rbx), %rcx; add 4(%rbx,%rax,4), %ecx; incw (%rbx,%rcx)
    mov table(%rip), %rax; btsq %rax, (%rbx); shlb 1(%rbx); sete 3(%rbx); cmovz 8(%rbx), %rdx
    push 8(%rbx); pop 16(%rbx); call function; enter $16, $0; leave
    lock xadd %eax, 4(%rbx); xchg %dl, 7(%rbx); lock cmpxchg %rcx, 24(%rbx); lock cmpxchg16b 32(%rbx)
    movbe %eax, 48(%rbx); popcnt 8(%rbx), %rax; crc32b (%rbx), %eax; bzhi %r12, 8(%rbx), %rax
    cvtsi2sd %r12, %xmm1; movsd %xmm1, 64(%rbx); addsd 64(%rbx), %xmm1; mulsd %xmm1, %xmm1
    movups %xmm1, 81(%rbx); cvttsd2si %xmm1, %rax; movss %xmm1, (%rbx,%rax); paddd 96(%rbx), %xmm1
    movhps 8(%rbx), %xmm2; pmovzxbq 3(%rbx), %xmm3; pextrw $1, %xmm2, 112(%rbx); pinsrd $2, 4(%rbx), %xmm2
    movq 8(%rbx), %mm0; movd %mm0, 116(%rbx); emms; stmxcsr 120(%rbx); ucomisd 64(%rbx), %xmm1
    fildl 8(%rbx); faddl 64(%rbx); fld %st; fstpt 128(%rbx); fldt 128(%rbx); fistps 144(%rbx); fstps 148(%rbx)
    movswq 144(%rbx), %rcx
    push %rdi; mov %rbx, %rsi; lea 160(%rbx), %rdi; rep movsb; stosq; scasw; cmpsl; pop %rdi
    dec %r12
    jnz again
    syscall
function:
    ret
table:
    .quad 200
