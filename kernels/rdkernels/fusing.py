"""Sums of products -> multiply-adds.

Left to LLVM, which products are fused depends on the code around them. A cell's rounding would
then depend on which copy of a loop it falls to, and so on how its grid is cut up.
"""

import ast
import re
from collections import Counter


def fused(statements: list[str]) -> list[str]:
    """Straight-line code, in which each product that only feeds a sum is a part of an `fma`."""
    mentions = Counter(re.findall(r"\w+", " ".join(statements)))
    fuser, trees = _Fuser(), []
    for statement in statements:
        trees.append(tree := fuser.visit(ast.parse(statement).body[0]))
        match tree:
            case ast.Assign([ast.Name(name)], ast.BinOp(op=ast.Mult()) as product):
                if mentions[name] == 2:
                    fuser.products[name] = product
                    fuser.definitions[name] = tree
    return [ast.unparse(tree) for tree in trees if tree not in fuser.absorbed]


class _Fuser(ast.NodeTransformer):
    def __init__(self) -> None:
        self.products: dict[str, ast.BinOp] = {}
        self.definitions: dict[str, ast.Assign] = {}
        self.absorbed: set[ast.Assign] = set()

    def visit_Call(self, node: ast.Call) -> ast.AST:
        reads_memory = ast.unparse(node.func) in ("load", "splat")  # its arithmetic is on indices
        return node if reads_memory else self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node.op, ast.Add | ast.Sub):
            return node

        def signed(value: ast.expr) -> ast.expr:
            return ast.UnaryOp(ast.USub(), value) if isinstance(node.op, ast.Sub) else value

        if product := self._take(node.right):
            return ast.Call(ast.Name("fma"), [signed(product.left), product.right, node.left], [])
        if product := self._take(node.left):
            return ast.Call(ast.Name("fma"), [product.left, product.right, signed(node.right)], [])
        return node

    def _take(self, term: ast.expr) -> ast.BinOp | None:
        match term:
            case ast.BinOp(op=ast.Mult()):
                return term
            case ast.Name(name) if name in self.products:
                self.absorbed.add(self.definitions[name])
                return self.products[name]
        return None
